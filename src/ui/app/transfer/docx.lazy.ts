import { Document, HeadingLevel, Packer, Paragraph, TextRun } from 'docx';
import type { TextDocument } from './document.ts';

const RIGHT_TO_LEFT = /^\P{L}*[\p{sc=Arabic}\p{sc=Hebrew}]/u;

/** XML cannot hold these at all, and Word refuses a file that has one. */
const xmlSafe = (text: string): string => text.toWellFormed().replace(/[\p{Cc}\ufffe\uffff]/gu, ' ');

function paragraph(text: string, { time = '', speaker = '', title = false }): Paragraph {
  const rightToLeft = RIGHT_TO_LEFT.test(text) || undefined;
  const stamp = time ? [new TextRun({ text: `${time}  `, style: 'Time' })] : [];
  const name = speaker ? [new TextRun({ text: `${xmlSafe(speaker)}: `, bold: true, rightToLeft })] : [];
  return new Paragraph({
    heading: title ? HeadingLevel.TITLE : undefined,
    bidirectional: rightToLeft,
    children: [...stamp, ...name, new TextRun({ text: xmlSafe(text), rightToLeft })],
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
          paragraph(title, { title: true }),
          ...paragraphs.map(({ text, ...opening }) => paragraph(text, opening)),
        ],
      },
    ],
  });
  return Packer.toBlob(document);
}
