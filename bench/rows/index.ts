import type { Row } from '../frame/row.ts';
import { pipelineRows } from '../pipeline/index.ts';
import { rotation } from './rotation.ts';

export const rows: Row[] = [rotation, ...pipelineRows];
