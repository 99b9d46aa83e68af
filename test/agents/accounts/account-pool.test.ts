import { expect, test } from 'vitest';
import { createAccountPool } from '../../../src/agents/accounts/account-pool.ts';
import { orOwnSignIn } from '../../../src/agents/accounts/own-sign-in.ts';
import { useRedis } from '../../support/redis.ts';

const redis = useRedis();
const DEAD = { status: 'expired', reason: 'Revoked.' } as const;

test("workers that use one name for two credentials do not undo each other's outages", async () => {
  const pool = createAccountPool(await redis.database());
  const accounts = ['north', 'south'].map((place) => ({ name: 'main', apiKey: `made-up-${place}` }));
  const statuses = async () => (await pool.states(accounts)).map(({ status }) => status);

  await pool.takeOut(accounts[0], DEAD);
  expect(await statuses()).toEqual(['expired', 'active']);
  await pool.takeOut(accounts[1], DEAD);
  expect(await statuses()).toEqual(['expired', 'expired']);
  await pool.restore('main');
  expect(await statuses()).toEqual(['active', 'active']);
});

test("a machine that is not signed in does not take out another machine's own sign-in", async () => {
  const db = await redis.database();
  const [north, south, own] = [createAccountPool(db, 'north'), createAccountPool(db, 'south'), orOwnSignIn([])];

  await north.takeOut(own[0], DEAD);

  expect([await north.states(own), await south.states(own)]).toMatchObject([
    [{ status: 'expired' }],
    [{ status: 'active' }],
  ]);
});
