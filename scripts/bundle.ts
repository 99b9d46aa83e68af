// Bundles the command line and its packages into the folder given. A start then reads a few files, not a thousand.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build, type Metafile, type Plugin } from 'esbuild';

/** Native code, WebAssembly, and what few services ever load. Node finds these in node_modules. */
const EXTERNAL = ['node-pty', 'matrix-js-sdk', '@matrix-org/*', 'fake-indexeddb', 'twilio', 'express'];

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

/**
 * Each entry point cuts the code that it shares into further chunks, and each chunk costs a start about a millisecond.
 * So `serve` has a build without the other commands, in which what it loads late counts as needing all of it.
 */
const serveAlone: Plugin = {
  name: 'serve-alone',
  setup({ onResolve, onLoad }): void {
    onResolve({ filter: /^\..*\.ts$/ }, ({ kind, importer, path, resolveDir }) => {
      const target = join(resolveDir, path);
      if (kind !== 'dynamic-import' || target.endsWith('/cli/serve/serve.ts')) return undefined;
      return /\/cli\/(program|\w+\/command)\.ts$/.test(importer)
        ? { external: true }
        : { path: target, namespace: 'late' };
    });
    onLoad({ filter: /./, namespace: 'late' }, ({ path }) => ({
      contents: `import './serve.ts'; import './wiring.ts'; export * from ${JSON.stringify(path)};`,
      resolveDir: 'cli/serve',
    }));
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

async function bundle(...plugins: Plugin[]): Promise<{ entry: string; metafile: Metafile }> {
  const { metafile } = await build({
    entryPoints: ['cli/main.ts'],
    outdir,
    // Old chunks stay: a service that is running may still load one.
    entryNames: 'chunks/[name]-[hash]',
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
    plugins: [leaveOutUnused, leaveImportsToNode, ...plugins],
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
  const [entry = ''] =
    Object.entries(metafile.outputs).find(([, { entryPoint }]) => entryPoint === 'cli/main.ts') ?? [];
  return { entry: `./chunks/${basename(entry)}`, metafile };
}

const [all, serve] = await Promise.all([bundle(), bundle(serveAlone)]);
const launcher = `await import(process.argv[2] === 'serve' ? '${serve.entry}' : '${all.entry}');`;
writeFileSync(join(outdir, 'gangline.js'), `#!/usr/bin/env node\n${launcher}\n`);
writeFileSync(join(outdir, 'THIRD-PARTY-LICENSES.txt'), licences(all.metafile));
