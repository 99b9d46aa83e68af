import type { CheckName } from './finding.ts';

export interface DoctorFlags {
  only?: CheckName[];
  skipGates?: boolean;
  json?: boolean;
}
