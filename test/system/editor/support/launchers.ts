// The two ways to get a real editor: desktop VS Code, or code-server, which is the same workbench in a browser.
import { execFileSync, spawn } from 'node:child_process';
import { delimiter, dirname, join } from 'node:path';
import { downloadAndUnzipVSCode, resolveCliPathFromVSCodeExecutablePath } from '@vscode/test-electron';
import crossSpawn from 'cross-spawn';
import { _electron, type Page } from 'playwright-core';
import { launchBrowser } from '../../../support/browser.js';
import { CACHE, condaProgram } from '../../../support/conda.js';
import { cleanEnvironment, until } from '../../../support/processes.js';

export interface LaunchOptions {
  folder: string;
  userData: string;
  extensions: string;
  env: Record<string, string>;
  vsix?: string;
  /** Runs this module in the extension host, with the extension loaded from `extension`. */
  hostTests?: { extension: string; module: string };
  asksForTrust?: boolean;
}

export interface Launched {
  page: Page;
  close(): Promise<void>;
}

const VIEWPORT = { width: 1440, height: 900 };

const profileFlags = ({ userData, extensions }: LaunchOptions) => [
  '--user-data-dir',
  userData,
  '--extensions-dir',
  extensions,
];
const trustFlags = ({ asksForTrust }: LaunchOptions) => (asksForTrust ? [] : ['--disable-workspace-trust']);

async function launchDesktop(executablePath: string, options: LaunchOptions): Promise<Launched> {
  const { folder, vsix, hostTests, env } = options;
  if (vsix)
    crossSpawn.sync(
      resolveCliPathFromVSCodeExecutablePath(executablePath),
      [...profileFlags(options), '--install-extension', vsix],
      { stdio: 'inherit' },
    );
  const testFlags = hostTests
    ? [`--extensionDevelopmentPath=${hostTests.extension}`, `--extensionTestsPath=${hostTests.module}`]
    : [];
  const args = [
    ...profileFlags(options),
    ...trustFlags(options),
    ...testFlags,
    '--disable-updates',
    '--skip-welcome',
    '--skip-release-notes',
    folder,
  ];
  const app = await _electron.launch({ executablePath, args, env: cleanEnvironment(env) });
  const page = await app.firstWindow();
  await page.setViewportSize(VIEWPORT);
  return { page, close: () => app.close() };
}

function windowUrl(address: string, { folder, hostTests }: LaunchOptions) {
  const url = new URL(address);
  url.searchParams.set('folder', folder);
  if (hostTests) {
    const remote = (path: string) => `vscode-remote://${url.host}${path}`;
    const payload = [
      ['extensionDevelopmentPath', remote(hostTests.extension)],
      ['extensionTestsPath', remote(hostTests.module)],
    ];
    url.searchParams.set('payload', JSON.stringify(payload));
  }
  return url.href;
}

async function launchCodeServer(options: LaunchOptions): Promise<Launched> {
  const { vsix, userData } = options;
  const bin = condaProgram('code-server', 'run the tests where desktop VS Code can be downloaded and shown');
  const base = cleanEnvironment({
    ...options.env,
    EXTENSIONS_GALLERY: '{}',
    XDG_CONFIG_HOME: userData,
    XDG_DATA_HOME: userData,
  });
  // Its launcher takes `node` from the PATH, and no extension activates under Node 20.
  const env = { ...base, PATH: `${bin}${delimiter}${base.PATH}` };
  const command = join(bin, 'code-server');
  if (vsix) execFileSync(command, [...profileFlags(options), '--install-extension', vsix], { env, stdio: 'pipe' });
  const flags = [
    '--auth',
    'none',
    '--bind-addr',
    '127.0.0.1:0',
    '--disable-telemetry',
    '--disable-update-check',
    ...trustFlags(options),
  ];
  const browser = await launchBrowser();
  const server = spawn(command, [...profileFlags(options), ...flags], { env, detached: true });
  const kill = () => server.exitCode === null && server.signalCode === null && process.kill(-server.pid!, 'SIGKILL');
  process.once('exit', kill);
  const close = async () => {
    await browser.close();
    process.off('exit', kill);
    kill();
  };
  let output = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (data) => (output += data));
  try {
    const [, address] = await until(() => /listening on (http\S+)/.exec(output), 60_000);
    const page = await browser.newPage({ viewport: VIEWPORT, permissions: ['clipboard-read', 'clipboard-write'] });
    await page.goto(windowUrl(address, options));
    return { page, close };
  } catch (cause) {
    await close();
    throw new Error(`code-server did not start. Remove ${dirname(bin)} to have it installed again.\n${output}`, {
      cause,
    });
  }
}

/** `PROSE_TEST_EDITOR` is `desktop` or `code-server`. Without it, desktop is used where it can be shown and downloaded. */
export async function launchEditor(options: LaunchOptions): Promise<Launched> {
  const wanted = process.env.PROSE_TEST_EDITOR;
  if (wanted && wanted !== 'desktop' && wanted !== 'code-server')
    throw new Error(`PROSE_TEST_EDITOR is ${wanted}. Set it to desktop or code-server, or leave it out.`);
  const hasDisplay = process.platform !== 'linux' || process.env.DISPLAY || process.env.WAYLAND_DISPLAY;
  if (wanted === 'desktop' || (!wanted && hasDisplay)) {
    const executable = await downloadAndUnzipVSCode({ cachePath: join(CACHE, 'desktop') }).catch((cause) => {
      if (wanted) throw new Error('VS Code could not be downloaded. Set PROSE_TEST_EDITOR to code-server.', { cause });
    });
    if (executable) return launchDesktop(executable, options);
  }
  return launchCodeServer(options);
}
