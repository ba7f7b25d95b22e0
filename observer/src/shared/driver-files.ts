/** The files that define what is wrapped. The first group is the package's folder, and the second its name. */
export const DRIVER_FILE =
  /^(.*node_modules[\\/](pg(?=[\\/]lib[\\/]client\.js$)|pg-pool(?=[\\/]index\.js$)|mysql2(?=[\\/](?:promise|lib[\\/](?:base[\\/]|promise[\\/])?(?:connection|pool))\.js$)|better-sqlite3(?=[\\/]lib[\\/]index\.js$)|ioredis(?=[\\/]built[\\/](?:Redis|Pipeline)\.js$)))/;
