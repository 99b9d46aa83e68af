import { setTimeout as sleep } from 'node:timers/promises';
import type { Result, Row } from '../frame/row.ts';
import { interleave } from '../frame/sampling.ts';
import type { Scope } from '../frame/scope.ts';
import { startToFirstReply, timeToReady } from '../harness/first-reply.ts';
import { preparePeers } from '../harness/peers.ts';
import { createProject, type Project } from '../harness/project.ts';

/** Long enough for V8 to give back what the start left over. */
const IDLE_MS = 15_000;

async function smallProject(scope: Scope): Promise<Project> {
  const project = await createProject(scope);
  project.addStory(1);
  return project;
}

export const start: Row = {
  name: 'start',
  async measure(scope): Promise<Result[]> {
    const { slack, serve } = await smallProject(scope);
    const peers = await preparePeers(scope, slack);
    const times = await interleave(
      { rounds: 11, warmUp: 1 },
      { gangline: () => timeToReady(slack, serve), chatSdk: () => timeToReady(slack, peers.chatSdk) },
    );
    return [
      {
        measure: 'Start to ready, with a first reply',
        unit: 'ms',
        samples: times.gangline,
        baseline: { name: 'Chat SDK', samples: times.chatSdk },
        target: { is: 'atMost', ratio: 1 },
      },
    ];
  },
};

export const memory: Row = {
  name: 'memory',
  async measure(scope): Promise<Result[]> {
    const { slack } = await smallProject(scope);
    const peers = await preparePeers(scope, slack);
    const servers = await interleave(
      { rounds: 3 },
      {
        gangline: () => smallProject(scope).then((project) => startToFirstReply(project.slack, project.serve)),
        chatSdk: () => startToFirstReply(slack, peers.chatSdk),
      },
    );
    await sleep(IDLE_MS);
    return [
      {
        measure: 'Idle memory, without Redis',
        unit: 'MiB',
        samples: servers.gangline.map((server) => server.memoryMiB()),
        baseline: { name: 'Chat SDK', samples: servers.chatSdk.map((server) => server.memoryMiB()) },
        target: { is: 'atMost', ratio: 1.15 },
      },
    ];
  },
};
