// Bundles the command line and its packages into the folder given. A start then reads a few files, not a thousand.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, type Metafile, type Plugin } from 'esbuild';

/** Native code, WebAssembly, and what few services ever load. Node finds these in node_modules. */
const EXTERNAL = [
  'node-pty',
  'matrix-js-sdk',
  '@matrix-org/*',
  'fake-indexeddb',
  'twilio',
  'express',
];

/** What a package loads whether or not it is used, and Gangline never uses. */
const UNUSED = [
  // transports/slack is its own receiver. Bolt's bring a web server, an HTTP client and OAuth.
  { by: '@slack/bolt', path: /\/(AwsLambda|Express|HTTP|SocketMode)Receiver$|^@slack\/oauth$|^raw-body$/ },
  { by: 'bullmq', path: /^\.\/postgres$|\/with-backend$/ },
  { by: 'zod', path: /\/locales\/index\.js$/ },
];

const leaveOutUnused: Plugin = {
  name: 'leave-out-unused',
  setup({ onResolve, onLoad }): void {
    for (const { by, path: filter } of UNUSED) {
      onResolve({ filter }, ({ path, importer }) =>
        importer.includes(`/node_modules/${by}/`) ? { path, namespace: 'unused' } : undefined,
      );
    }
    onLoad({ filter: /./, namespace: 'unused' }, () => ({ contents: '' }));
  },
};

/** `import()` of a bundled CommonJS package would give none of its named exports. The MCP SDK has ES modules. */
const leaveImportsToNode: Plugin = {
  name: 'leave-imports-to-node',
  setup({ onResolve }): void {
    onResolve({ filter: /^[@a-z]/ }, ({ kind, path }) =>
      kind === 'dynamic-import' && !path.startsWith('@modelcontextprotocol/') ? { external: true } : undefined,
    );
  },
};

function licences({ inputs }: Metafile): string {
  const folders = Object.keys(inputs).flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []);
  const notices = [...new Set(folders)].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
    return [`${name} ${version} (${license})`, ...files.map((file) => readFileSync(join(folder, file), 'utf8').trim())];
  });
  return `${notices.map((parts) => parts.join('\n\n')).join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}

const [outdir = 'dist'] = process.argv.slice(2);
const { metafile } = await build({
  entryPoints: { gangline: 'cli/main.ts' },
  outdir,
  // Old chunks stay: a service that is running may still load one.
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  mainFields: ['module', 'main'],
  external: EXTERNAL,
  alias: {
    // Otherwise those who require it get a second copy.
    luxon: './node_modules/luxon/build/es6/luxon.mjs',
    // BullMQ only packs. The whole package loads native code for unpacking.
    msgpackr: './node_modules/msgpackr/pack.js',
  },
  plugins: [leaveOutUnused, leaveImportsToNode],
  // CommonJS packages require Node's own modules.
  banner: {
    js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
  },
  // Names stay and lines are short, so that a stack trace can be read.
  minifyWhitespace: true,
  lineLimit: 200,
  metafile: true,
  logLevel: 'warning',
});
writeFileSync(join(outdir, 'THIRD-PARTY-LICENSES.txt'), licences(metafile));
