// Real database servers from conda-forge, on loopback, each with its data in a folder of its own.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { CACHE, condaProgram } from '../conda.js';
import { until } from '../processes.js';
import { closedPort } from './listen.js';

const NOBODY = 65534;
const START_MS = 90_000;
const isRoot = process.getuid?.() === 0;
const binOf = (name: string, cache = CACHE) => condaProgram(name, 'run only the other suites', { cache });

function folderFor(name: string) {
  const folder = mkdtempSync(join(tmpdir(), `prose-${name}-`));
  chmodSync(folder, 0o777);
  return folder;
}

function prepare(program: string, args: string[], user: object = {}) {
  const { status, stderr, error } = spawnSync(program, args, { ...user, cwd: tmpdir() });
  if (status !== 0) throw new Error(`${program} failed: ${stderr ?? error}`);
}

function serve(port: number, folder: string, program: string, args: string[], user: object = {}) {
  const server = spawn(program, args, { ...user, cwd: folder, stdio: 'ignore' });
  const ended = once(server, 'exit');
  async function close() {
    server.kill(program.endsWith('postgres') ? 'SIGQUIT' : 'SIGKILL');
    await ended;
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
  return { port, close };
}

/** PostgreSQL refuses to run as root, and another user cannot read root's home. So root installs it elsewhere, and runs it as nobody. */
export async function startRealPostgres(schema: string) {
  const [port, folder] = [await closedPort(), folderFor('postgres')];
  const bin = binOf('postgresql', isRoot ? '/var/cache/prose-console' : CACHE);
  const user = isRoot ? { uid: NOBODY, gid: NOBODY } : {};
  const data = join(folder, 'data');
  prepare(join(bin, 'initdb'), ['-D', data, '-U', 'postgres', '-A', 'trust', '--no-sync', '--no-locale'], user);
  const server = serve(
    port,
    folder,
    join(bin, 'postgres'),
    ['-D', data, '-p', `${port}`, '-h', '127.0.0.1', '-k', folder, '-F'],
    user,
  );
  await until(async () => {
    const client = new pg.Client({ host: '127.0.0.1', port, user: 'postgres' });
    await client.connect();
    return client.query(schema).finally(() => client.end());
  }, START_MS);
  return server;
}

export async function startRealMysql() {
  const [port, folder] = [await closedPort(), folderFor('mysql')];
  const program = join(binOf('mysql-server'), 'mysqld');
  const common = ['--no-defaults', `--datadir=${join(folder, 'data')}`, ...(isRoot ? ['--user=root'] : [])];
  prepare(program, [...common, '--initialize-insecure']);
  const network = [`--port=${port}`, '--bind-address=127.0.0.1', '--mysqlx=OFF', `--socket=${join(folder, 'socket')}`];
  const server = serve(port, folder, program, [...common, ...network]);
  await until(async () => {
    const connection = await mysql.createConnection({ host: '127.0.0.1', port, user: 'root' });
    return connection.query('create database shop').finally(() => connection.end());
  }, START_MS);
  return server;
}

export async function startRealRedis() {
  const [port, folder] = [await closedPort(), folderFor('redis')];
  const server = serve(port, folder, join(binOf('redis-server'), 'redis-server'), [
    '--port',
    `${port}`,
    '--bind',
    '127.0.0.1',
    '--save',
    '',
  ]);
  await until(async () => {
    const socket = connect(port, '127.0.0.1');
    return once(socket, 'connect').finally(() => socket.destroy());
  }, START_MS);
  return server;
}
