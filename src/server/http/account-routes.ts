import express, { type ErrorRequestHandler, type Request, type Response, type Router } from 'express';
import type { AccountAdmin, ConfiguredAccount } from '../../agents/accounts/account-admin.ts';
import type { AccountFiles } from '../../agents/accounts/account-files.ts';
import type { AccountList } from '../../agents/accounts/account-list.ts';
import type { SignInRelay } from '../../agents/accounts/sign-in-relay.ts';
import { checkPastedSecret, findByName } from '../../agents/accounts/written-account.ts';
import { Unavailable } from '../../chat/transport.ts';
import { UserError } from '../../infra/errors.ts';
import type { Database } from '../../infra/redis/database.ts';
import { accountsPage, PASTED_KINDS, signInPage } from './pages/accounts.ts';
import { ACCOUNTS_PAGE, type PageNotice, sendPage } from './pages/page.ts';

export interface AccountRouteOptions {
  db: Pick<Database, 'isUp'>;
  accountList: Pick<AccountList, 'report'>;
  accountFiles: Pick<AccountFiles, 'find'>;
  accountAdmin: Pick<AccountAdmin, 'add' | 'remove'>;
  relay: SignInRelay;
  zone(): string;
}

function field(request: Request, name: string): string {
  const value: unknown = request.body?.[name];
  return typeof value === 'string' ? value.trim() : '';
}

function showSaved(response: Response, { name }: ConfiguredAccount): void {
  response.redirect(303, `${ACCOUNTS_PAGE}?saved=${encodeURIComponent(name)}`);
}

/** Everything under /oauth. */
export function accountRoutes({
  db,
  accountList,
  accountFiles,
  accountAdmin,
  relay,
  zone,
}: AccountRouteOptions): Router {
  async function showAccounts(request: Request, response: Response, refusal?: string): Promise<void> {
    const accounts = await accountList.report();
    const listings = await Promise.all(accounts.map(({ name }) => accountFiles.find(name)));
    const added = accounts.filter((_, index) => listings[index]).map(({ name }) => name);
    const saved = findByName(accounts, String(request.query.saved ?? ''));
    const good: PageNotice | undefined = saved && { tone: 'good', text: `${saved.name} is saved.` };
    const notice: PageNotice | undefined = refusal ? { tone: 'bad', text: refusal } : good;
    sendPage(response, accountsPage({ accounts, added, zone: zone(), notice }));
  }

  const showRefusal: ErrorRequestHandler = (error, request, response, next) =>
    error instanceof UserError ? showAccounts(request, response.status(400), error.message) : next(error);

  const page = express
    .Router()
    .use(express.urlencoded({ limit: '32kb' }))
    .get('/', (request, response) => showAccounts(request, response))
    .post('/key', async (request, response) => {
      const kind = PASTED_KINDS.find(({ id }) => id === field(request, 'kind'));
      if (!kind) throw new UserError(`Choose a kind: ${PASTED_KINDS.map(({ id }) => id).join(', ')}.`);
      const secret = checkPastedSecret(field(request, 'secret'));
      const account = { name: field(request, 'name'), [kind.key]: secret, provider: kind.provider };
      showSaved(response, await accountAdmin.add(account));
    })
    .post('/remove', async (request, response) => {
      await accountAdmin.remove(field(request, 'name'));
      response.redirect(303, ACCOUNTS_PAGE);
    })
    .post('/sign-in', async (request, response) => {
      const { id } = await relay.begin(field(request, 'name'));
      // The sign-in has its own URL, because a phone may reload the tab while the provider's page is in front.
      response.redirect(303, `${ACCOUNTS_PAGE}/sign-in/${id}`);
    })
    .get('/sign-in/:id', (request, response) => sendPage(response, signInPage(relay.waiting(request.params.id))))
    .post('/sign-in/:id', async (request, response) => {
      const { id } = request.params;
      try {
        showSaved(response, await relay.finish(id, field(request, 'code')));
      } catch (error) {
        if (!(error instanceof UserError && relay.isWaiting(id))) throw error;
        sendPage(response.status(400), signInPage(relay.waiting(id), { tone: 'bad', text: error.message }));
      }
    })
    .post('/sign-in/:id/cancel', async (request, response) => {
      await relay.cancel(request.params.id);
      response.redirect(303, ACCOUNTS_PAGE);
    })
    .use(showRefusal);

  return express
    .Router()
    .use((_request, _response, next) => {
      next(db.isUp() ? undefined : new Unavailable('Redis is not answering. Try again in a moment.'));
    })
    .get('/status', async (_request, response) => {
      response.json({ accounts: await accountList.report() });
    })
    .use('/authorize', page);
}
