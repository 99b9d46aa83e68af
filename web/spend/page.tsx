import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { dollars } from '../../src/agents/cost/money.ts';
import { PERIODS, type Period, type ServiceState, type SpendChart } from '../../src/server/board/protocol.ts';
import { compact, count } from '../format.ts';
import { Empty, Pending } from '../parts/empty.tsx';
import { Icon } from '../parts/icon.tsx';
import { Meter } from '../parts/meter.tsx';
import { useLoaded } from '../state/api.ts';
import { snapshots } from '../state/live.ts';
import { useStore } from '../state/store.ts';
import { Chart } from './chart.tsx';

const PERIOD_NAMES: Record<Period, string> = { '24h': '24 hours', '7d': '7 days', '30d': '30 days' };

function Charts({ chart }: { chart: SpendChart }): VNode {
  if (chart.byAccount.length === 0) {
    return (
      <div class="panel">
        <Empty title="Nothing was spent in this period">
          Once an agent runs, its cost is charted here by story, model and account.
        </Empty>
      </div>
    );
  }
  const { starts, step } = chart;
  return (
    <>
      <Chart title="By story" series={chart.byStory} {...{ starts, step }} />
      <Chart title="By model" series={chart.byModel} {...{ starts, step }} />
      <Chart title="By account" series={chart.byAccount} {...{ starts, step }} />
    </>
  );
}

export function SpendPage({ service: { spentTodayUsd, dailyBudgetUsd, timezone } }: { service: ServiceState }): VNode {
  const [period, setPeriod] = useState<Period>('7d');
  const { value: chart, error } = useLoaded<SpendChart>(
    `spend?period=${period}`,
    `${spentTodayUsd} ${useStore(snapshots)}`,
  );
  return (
    <div class="page">
      <div class="page-head">
        <h1>Spend</h1>
        <p class="quiet summary">Times are in {timezone}</p>
        <div class="buttons">
          <div class="switch">
            {PERIODS.map((each) => (
              <button key={each} type="button" aria-pressed={each === period} onClick={() => setPeriod(each)}>
                {PERIOD_NAMES[each]}
              </button>
            ))}
          </div>
          <a class="button" href={`/api/costs.csv?period=${period}`} download>
            <Icon name="download" /> CSV
          </a>
        </div>
      </div>
      {(!chart || error) && <Pending error={error} />}
      {chart && (
        <div class="stack">
          <div class="figures">
            <div class="panel">
              <p class="quiet">Today</p>
              <p>
                <strong class="figure">{dollars(spentTodayUsd)}</strong>{' '}
                <span class="quiet">of {dollars(dailyBudgetUsd)}</span>
              </p>
              <Meter value={spentTodayUsd} cap={dailyBudgetUsd} />
            </div>
            <div class="panel">
              <p class="quiet">Last {PERIOD_NAMES[period]}</p>
              <p>
                <strong class="figure">{dollars(chart.usd)}</strong>
              </p>
              {chart.subscriptionUsd > 0 && (
                <p class="quiet">{dollars(chart.subscriptionUsd)} of it on subscriptions</p>
              )}
            </div>
            <div class="panel">
              <p class="quiet">Tokens</p>
              <p>
                <strong class="figure">{compact(chart.tokens)}</strong>
              </p>
              <p class="quiet">across {count(chart.storyCount, 'story', 'stories')}</p>
            </div>
          </div>
          <Charts chart={chart} />
        </div>
      )}
    </div>
  );
}
