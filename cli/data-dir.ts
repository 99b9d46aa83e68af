import { locateProject } from '../config/location.ts';
import { UserError } from '../src/infra/errors.ts';
import { findIdentity } from '../src/infra/git/project-identity.ts';

/** The data folder of the project that holds `dir`, for commands that need a service to have run there. */
export async function dataDirOf(dir: string): Promise<string> {
  const { root } = await locateProject(dir);
  const identity = await findIdentity(root, process.env);
  if (!identity) throw new UserError(`Gangline has not run in ${root} yet. Start it with \`gangline serve\`.`);
  return identity.dataDir;
}
