// Takes the ports and paths as JSON, and then the parts to run.
const PARTS = {
  http: async () => (await import('./calls-http.mjs')).useHttp,
  pg: async () => (await import('./calls-pg.mjs')).usePg,
  mysql: async () => (await import('./calls-servers.mjs')).useMysql,
  redis: async () => (await import('./calls-servers.mjs')).useRedis,
  sqlite: async () => (await import('./calls-sqlite.mjs')).useSqlite,
};
const [places, ...parts] = process.argv.slice(2);
for (const part of parts) await (await PARTS[part]())(JSON.parse(places));
