import { codeOf, FlowError } from "../dsl/errors.ts";

/**
 * Loads a client that users install only when they need it. `install` is what follows `npm install`, and
 * `load` is a plain `import()` of the package.
 */
export async function optionalPackage<Module>(install: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    if (codeOf(error) !== "ERR_MODULE_NOT_FOUND") throw error;
    throw new FlowError(
      `A package that this needs is not installed. Install it with: npm install ${install}`,
    );
  }
}
