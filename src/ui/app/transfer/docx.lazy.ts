import { Document, HeadingLevel, type IRunOptions, Packer, Paragraph, TextRun } from 'docx';
import { directionOf } from '../../../languages/direction.ts';
import type { TextDocument } from './document.ts';
import { scriptRuns } from './script-runs.ts';

/** XML cannot hold these at all, and Word refuses a file that has one. */
const xmlSafe = (text: string): string => text.toWellFormed().replace(/[\p{Cc}\ufffe\uffff]/gu, ' ');

function paragraph(
  { time, speaker, direction, parts }: Omit<TextDocument['paragraphs'][number], 'text'>,
  isTitle = false,
): Paragraph {
  const runs = (text: string, language: string | undefined, look: IRunOptions = {}): TextRun[] =>
    scriptRuns(xmlSafe(text), language, direction).map((run) => new TextRun({ ...run, ...look }));
  return new Paragraph({
    heading: isTitle ? HeadingLevel.TITLE : undefined,
    bidirectional: direction === 'rtl' || undefined,
    children: [
      ...runs(time ? `${time}  ` : '', undefined, { style: 'Time' }),
      ...runs(speaker ? `${speaker}: ` : '', parts[0].language, { bold: true }),
      ...parts.flatMap(({ text, language }) => runs(text, language)),
    ],
  });
}

/** A Word document. Sizes are in half points, and spacing in twentieths of a point. */
export function writeDocx({ title, language, paragraphs }: TextDocument): Promise<Blob> {
  const document = new Document({
    title: xmlSafe(title),
    creator: 'Sotto',
    lastModifiedBy: 'Sotto',
    styles: {
      default: {
        document: {
          run: { font: 'Calibri', size: 22, language: language ? { value: language } : undefined },
          paragraph: { spacing: { after: 160, line: 276 } },
        },
        title: { run: { size: 40, bold: true }, paragraph: { spacing: { after: 240 } } },
      },
      characterStyles: [{ id: 'Time', name: 'Time', run: { bold: true, color: '5D656A' } }],
    },
    sections: [
      {
        children: [
          paragraph({ direction: directionOf({ text: title }), parts: [{ text: title, language }] }, true),
          ...paragraphs.map((own) => paragraph(own)),
        ],
      },
    ],
  });
  return Packer.toBlob(document);
}
