const cleanUps: (() => unknown)[] = [];

/** Runs this once the current test has ended, however it ends. */
export const afterThisTest = (cleanUp: () => unknown) => void cleanUps.push(cleanUp);

/** Mocha finds these through `.mocharc.json`, and applies them in every file, also when files run in parallel. */
export const mochaHooks = {
  async afterEach() {
    for (const cleanUp of cleanUps.splice(0).reverse()) await cleanUp();
  },
};
