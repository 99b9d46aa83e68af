import { setTimeout as sleep } from 'node:timers/promises';
import type { Result, Row } from '../frame/row.ts';
import { interleave } from '../frame/sampling.ts';
import type { Scope } from '../frame/scope.ts';
import { startToFirstReply, timeToReady } from '../harness/first-reply.ts';
import { preparePeers } from '../harness/peers.ts';
import { createProject, type Project } from '../harness/project.ts';
import type { Server } from '../harness/server.ts';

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
      { rounds: 31, warmUp: 1 },
      {
        gangline: () => timeToReady(slack, serve),
        chatSdk: () => timeToReady(slack, peers.chatSdk),
        bundled: () => timeToReady(slack, peers.bundledChatSdk),
      },
    );
    const line: Result = { measure: 'Start to ready, with a first reply', unit: 'ms', samples: times.gangline };
    return [
      { ...line, baseline: { name: 'Chat SDK', samples: times.chatSdk }, atMost: 1.5 },
      { ...line, baseline: { name: 'Chat SDK, bundled', samples: times.bundled } },
    ];
  },
};

export const memory: Row = {
  name: 'memory',
  async measure(scope): Promise<Result[]> {
    const { slack } = await smallProject(scope);
    const peers = await preparePeers(scope, slack);
    const servers = await interleave<'gangline' | 'withApi' | 'chatSdk' | 'bundled', Server>(
      { rounds: 3 },
      {
        gangline: () => smallProject(scope).then((project) => startToFirstReply(project.slack, project.serve)),
        withApi: async () => {
          const service = await (await smallProject(scope)).serve();
          return service.say('status').then(() => service);
        },
        chatSdk: () => startToFirstReply(slack, peers.chatSdk),
        bundled: () => startToFirstReply(slack, peers.bundledChatSdk),
      },
    );
    await sleep(IDLE_MS);
    const sizes = (name: keyof typeof servers): number[] => servers[name].map((server) => server.memoryMiB());
    const line: Result = { measure: 'Idle memory, without Redis', unit: 'MiB', samples: sizes('gangline') };
    const baseline = { name: 'Chat SDK', samples: sizes('chatSdk') };
    return [
      { ...line, baseline, atMost: 1.5 },
      { ...line, baseline: { name: 'Chat SDK, bundled', samples: sizes('bundled') } },
      { ...line, baseline, measure: 'The same once the HTTP API has been used', samples: sizes('withApi') },
    ];
  },
};
