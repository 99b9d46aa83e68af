import type { VNode } from 'preact';
import { dollars } from '../../src/agents/cost/money.ts';
import type { HistoryEntry, StoryDetail } from '../../src/server/board/protocol.ts';
import { compact } from '../format.ts';
import { Meter } from '../parts/meter.tsx';
import { Ago } from '../parts/time.tsx';

export function Cost({ detail: { card, budgetUsd, cost } }: { detail: StoryDetail }): VNode {
  const splits = Object.entries({ Agent: cost.byAgent, Model: cost.byModel, Account: cost.byAccount });
  return (
    <section class="panel" aria-label="Cost">
      <h2>Cost</h2>
      <p>
        <strong class="figure">{dollars(card.costUsd)}</strong>{' '}
        <span class="quiet">
          of {dollars(budgetUsd)}
          {cost.tokens > 0 && ` · ${compact(cost.tokens)} tokens`}
        </span>
      </p>
      <Meter value={card.costUsd} cap={budgetUsd} />
      {cost.tokens > 0 && (
        <dl class="shares">
          {splits.map(([label, shares]) => (
            <div key={label}>
              <dt>{label}</dt>
              {shares.map(({ name, usd }) => (
                <dd key={name}>
                  <span>{name}</span> <span>{dollars(usd)}</span>
                </dd>
              ))}
            </div>
          ))}
        </dl>
      )}
    </section>
  );
}

export function History({ entries }: { entries: HistoryEntry[] }): VNode {
  return (
    <section class="panel" aria-label="History">
      <h2>History</h2>
      <ol class="history" reversed>
        {entries
          .map(({ at, type, text, by }, index) => (
            <li key={index} data-type={type}>
              <p>{text}</p>
              <p class="quiet">
                <Ago at={at} />
                {by && ` · ${by}`}
              </p>
            </li>
          ))
          .reverse()}
      </ol>
    </section>
  );
}
