import type { ComponentChildren, VNode } from 'preact';
import { dollars } from '../../src/agents/cost/money.ts';
import type { AccountState, ServiceState, TimerState } from '../../src/server/board/protocol.ts';
import { capitalised, count } from '../format.ts';
import { BusyButton } from '../parts/busy-button.tsx';
import { Empty } from '../parts/empty.tsx';
import { Countdown, localDate } from '../parts/time.tsx';
import { runAndShowReply } from '../state/actions.ts';
import { storyLink } from '../state/route.ts';

const ACCOUNT_TONES = { active: 'good', 'rate-limited': 'warn', expired: 'bad' };
const TRANSPORT_NAMES: Record<string, string> = { whatsapp: 'WhatsApp', web: 'This board’s chat' };

interface RowProps {
  name: ComponentChildren;
  detail?: ComponentChildren;
  children?: ComponentChildren;
}

function Row({ name, detail, children }: RowProps): VNode {
  return (
    <li>
      <div>
        <p class="row-name">{name}</p>
        {detail && <p class="quiet">{detail}</p>}
      </div>
      <div class="buttons">{children}</div>
    </li>
  );
}

function Panel({
  title,
  corner,
  rows,
  children,
}: {
  title: string;
  corner?: VNode;
  rows: VNode[];
  children?: ComponentChildren;
}): VNode {
  return (
    <section class="panel" aria-label={title}>
      <div class="panel-head">
        <h2>{title}</h2>
        {corner}
      </div>
      {rows.length > 0 ? <ul class="rows">{rows}</ul> : children}
    </section>
  );
}

function accountRow({ name, kind, status, resetsAt, reason, runs, usdIn24Hours }: AccountState): VNode {
  const use = runs > 0 ? `${count(runs, 'run')} · ${dollars(usdIn24Hours)} in 24 hours` : 'not used yet';
  return (
    <Row
      key={name}
      name={name}
      detail={
        <>
          {kind}
          <br />
          {use}
          {status === 'expired' && (
            <>
              <br />
              {reason}
            </>
          )}
        </>
      }
    >
      <span class={`pill ${ACCOUNT_TONES[status]}`}>
        {resetsAt ? (
          <>
            Limited · resets <Countdown to={resetsAt} />
          </>
        ) : (
          capitalised(status)
        )}
      </span>
      {status !== 'active' && (
        <BusyButton class="small" label={`Retry ${name}`} onPress={() => runAndShowReply(`accounts retry ${name}`)}>
          Retry
        </BusyButton>
      )}
    </Row>
  );
}

function timerRow({ id, command, dueAt, story, schedule }: TimerState): VNode {
  const name = story ? (
    <a href={storyLink(story.id)}>
      #{story.id} {story.name}
    </a>
  ) : (
    <code>{command}</code>
  );
  return (
    <Row key={id} name={name} detail={schedule ? capitalised(schedule) : `Starts ${localDate(dueAt, 'full')}`}>
      <span class="pill">
        <Countdown to={dueAt} />
      </span>
      <BusyButton class="small" label={`Cancel timer ${id}`} onPress={() => runAndShowReply(`timer cancel ${id}`)}>
        Cancel
      </BusyButton>
    </Row>
  );
}

function workerRow({ name, stories }: ServiceState['workers'][number]): VNode {
  const links = stories.map((id) => (
    <>
      <a href={storyLink(id)}>#{id}</a>{' '}
    </>
  ));
  return (
    <Row key={name} name={name} detail={stories.length > 0 && <>Working on {links}</>}>
      <span class={stories.length > 0 ? 'pill good' : 'pill'}>{stories.length > 0 ? 'Busy' : 'Idle'}</span>
    </Row>
  );
}

function transportRow({ name, up, detail }: ServiceState['transports'][number]): VNode {
  return (
    <Row key={name} name={TRANSPORT_NAMES[name] ?? capitalised(name)} detail={detail}>
      <span class={up ? 'pill good' : 'pill bad'}>{up ? 'Connected' : 'Down'}</span>
    </Row>
  );
}

export function ServicePage({ service }: { service: ServiceState }): VNode {
  const { accounts, timers, workers, transports, problems, baseBranch } = service;
  return (
    <div class="page">
      <div class="page-head">
        <h1>Service</h1>
        <p class="quiet summary">
          Stories land on <code>{baseBranch}</code>
        </p>
        <form class="buttons" method="post" action="/logout">
          <button type="submit">Log out</button>
        </form>
      </div>
      <div class="stack">
        {problems.length > 0 && (
          <Panel
            title="Files to fix"
            rows={problems.map((problem) => (
              <li key={problem} class="lines bad">
                {problem}
              </li>
            ))}
          />
        )}
        <div class="pair">
          <Panel title="Accounts" corner={<a href="/oauth/authorize">Add or remove</a>} rows={accounts.map(accountRow)}>
            <Empty title="No accounts">The agent CLI’s own sign-in is used.</Empty>
          </Panel>
          <Panel title="Timers" rows={timers.map(timerRow)}>
            <Empty title="No timers">
              In chat, <code>timer 42 tomorrow 9am</code> starts a story later.
            </Empty>
          </Panel>
          <Panel title="Workers" rows={workers.map(workerRow)}>
            <Empty title="No worker is running">
              Started stories wait until you run <code>gangline worker</code>.
            </Empty>
          </Panel>
          <Panel title="Transports" rows={transports.map(transportRow)} />
        </div>
      </div>
    </div>
  );
}
