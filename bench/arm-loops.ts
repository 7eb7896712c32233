// Rates the product's inner loops, as V8 compiles them for ARM, with LLVM's models of some cores: npx tsx bench/arm-loops.ts
// These are models, not measurements. They leave out the caches, and the work between a tile's blocks.
import { execFileSync } from 'node:child_process';
import { ARM_PROCESSORS, armNode, fetchArmNode } from '../scripts/arm.ts';
import { moduleSource } from '../scripts/assemblyscript.ts';
import { ensureTools } from '../scripts/tools.ts';
import { fixed, toMarkdown } from '../src/benchmark/report.ts';

const CORES = ['apple-m1', 'cortex-a76', 'cortex-a55'];
const TARGET = ['-triple=aarch64', '-mattr=+dotprod'];
const ITERATIONS = 200;
/** Each loop is known by how many sums it keeps. */
const TILES = { 'one row': 2, '32-bit': 8, wide: 16 };

interface Instruction {
  address: number;
  word: string;
  text: string;
}

const output = (command: string, args: string[], input: string): string =>
  execFileSync(command, args, { input, encoding: 'utf8', maxBuffer: 1 << 28 });

async function compiledKernels(): Promise<Instruction[]> {
  const base64 = /'(.*)'/.exec(await moduleSource('wasm:kernels/relaxed'))?.[1] ?? '';
  const script = 'new WebAssembly.Module(Buffer.from(fs.readFileSync(0, "utf8"), "base64"))';
  const flags = ['--no-wasm-lazy-compilation', '--print-wasm-code', '-e', script];
  const listing = output(...armNode(ARM_PROCESSORS.withDot, flags), base64);
  return [...listing.matchAll(/^(0x\w+) +\w+ +(\w{8}) +(.*)$/gm)].map(([, address, word, text]) => ({
    address: Number(address),
    word,
    text,
  }));
}

const dotsIn = (loop: Instruction[]): Instruction[] => loop.filter(({ text }) => text.startsWith('sdot'));

/** The runs of code that end with a branch to their start, and do nothing but load and multiply. */
function productLoops(code: Instruction[]): Instruction[][] {
  const loops = code.flatMap(({ address, text }, at) => {
    const length = (address - Number(/^b\S* #-.*addr (0x\w+)/.exec(text)?.[1])) / 4;
    return length > 0 ? [code.slice(at - length, at + 1)] : [];
  });
  return loops.filter(
    (loop) => dotsIn(loop).length > 0 && !loop.some(({ text }) => /^(scvtf|ld1r|csel|bl|ret)/.test(text)),
  );
}

function cyclesOf(loop: Instruction[], core: string): number {
  const bytes = loop.flatMap(({ word }) =>
    [...Buffer.from(word, 'hex').reverse()].map((byte) => `0x${byte.toString(16)}`),
  );
  const assembly = output('llvm-mc', ['--disassemble', ...TARGET], bytes.join(' '));
  const report = output(
    'llvm-mca',
    ['-mtriple=aarch64', TARGET[1], `-mcpu=${core}`, `-iterations=${ITERATIONS}`],
    assembly,
  );
  return Number(/Total Cycles: +(\d+)/.exec(report)?.[1]) / ITERATIONS;
}

ensureTools(['qemu-user', 'llvm']);
fetchArmNode();
const loops = productLoops(await compiledKernels());
const sumsIn = (loop: Instruction[]): number => new Set(dotsIn(loop).map(({ text }) => text.split(',')[0])).size;
/** A core's peak is its rate on 24 `sdot`s that wait for nothing. */
const independent = Array.from({ length: 24 }, (_, sum) => ({
  address: 0,
  word: (0x4e9f97c0 + sum).toString(16),
  text: '',
}));
const rows = Object.entries(TILES).map(([tile, sums]) => {
  // Where V8 has inlined a tile more than once, the longest copy counts.
  const copies = loops.filter((loop) => sumsIn(loop) === sums);
  const loop = copies.reduce((a, b) => (b.length / dotsIn(b).length > a.length / dotsIn(a).length ? b : a));
  const dots = dotsIn(loop).length;
  const shares = CORES.map((core) => {
    const peakCycles = (dots * cyclesOf(independent, core)) / independent.length;
    return [core, `${fixed((100 * peakCycles) / cyclesOf(loop, core), 0)}%`];
  });
  return { tile, sdot: String(dots), instructions: String(loop.length), ...Object.fromEntries(shares) };
});
const version = /version (\S+)/.exec(output('llvm-mca', ['--version'], ''))?.[1];
console.log(toMarkdown([{ title: `Share of each core's sdot peak, as modelled by llvm-mca ${version}`, rows }]));
