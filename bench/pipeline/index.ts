import type { Row } from '../frame/row.ts';

export const pipelineRows: Row[] = [];
