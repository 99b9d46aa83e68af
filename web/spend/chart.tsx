import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import { dollars } from '../../src/agents/cost/money.ts';
import type { SpendChart, SpendSeries } from '../../src/server/board/protocol.ts';
import { localDate } from '../parts/time.tsx';
import { isDark } from '../state/preferences.ts';
import { storyLink } from '../state/route.ts';
import { useStore } from '../state/store.ts';

const COLOURS = ['#4577e6', '#e8963a', '#2aa88e', '#a373dd', '#dd6680', '#62b8dc', '#98a1b0'];
const HEIGHT = 200;

interface Props extends Pick<SpendChart, 'starts' | 'step'> {
  title: string;
  series: SpendSeries[];
}

/** uPlot does not stack, so each bar is drawn up to the sum of those below it, the tallest first. */
function stacked(series: SpendSeries[]): number[][] {
  const sums: number[][] = [];
  for (const { amounts } of series) sums.unshift(amounts.map((usd, at) => usd + (sums[0]?.[at] ?? 0)));
  return sums;
}

function draw(box: HTMLElement, { starts, step, series }: Omit<Props, 'title'>, onPoint: (at?: number) => void): uPlot {
  const { color, borderTopColor, fontFamily } = getComputedStyle(box);
  const axis = { stroke: color, font: `12px ${fontFamily}`, ticks: { show: false } };
  const label = (at: number): string => (starts[at] ? localDate(starts[at], step === 'hour' ? 'clock' : 'day') : '');
  const bars = uPlot.paths.bars?.({ size: [0.7, 56] });
  const options: uPlot.Options = {
    width: box.clientWidth,
    height: HEIGHT,
    padding: [10, 14, 0, 0],
    legend: { show: false },
    cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
    scales: {
      x: { time: false, range: [-0.5, starts.length - 0.5] },
      y: { range: (_plot, _least, most) => [0, Math.max(most * 1.08, 0.04)] },
    },
    axes: [
      {
        ...axis,
        size: 28,
        space: 56,
        incrs: [1, 2, 3, 4, 6, 8, 10],
        grid: { show: false },
        values: (_plot, ticks) => ticks.map(label),
      },
      {
        ...{ ...axis, size: 50, space: 36, grid: { stroke: borderTopColor, width: 1 } },
        values: (_plot, ticks) => ticks.map((usd) => (ticks.every(Number.isInteger) ? `$${usd}` : dollars(usd))),
      },
    ],
    series: [
      {},
      ...series.map((_, at) => ({ fill: COLOURS[at], width: 0, paths: bars, points: { show: false } })).reverse(),
    ],
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
  };
  return new uPlot(options, [starts.map((_, at) => at), ...stacked(series)], box);
}

/** Stacked bars, and the same figures as a table: of the whole period, or of the bar under the pointer. */
export function Chart({ title, series, starts, step }: Props): VNode {
  const box = useRef<HTMLDivElement>(null);
  const [pointed, setPointed] = useState<number>();
  const dark = useStore(isDark);

  // A canvas keeps its colours, so a new theme draws it anew.
  useEffect(() => {
    const element = box.current;
    if (!element) return undefined;
    const plot = draw(element, { starts, step, series }, setPointed);
    const resizing = new ResizeObserver(() => plot.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizing.observe(element);
    return () => {
      resizing.disconnect();
      plot.destroy();
    };
  }, [series, starts, step, dark]);

  const start = pointed === undefined ? undefined : starts[pointed];
  return (
    <section class="panel chart" aria-label={title}>
      <h2>{title}</h2>
      <div class="chart-body">
        <div class="plot" ref={box} role="img" aria-label={`Spend for each ${step}, ${title.toLowerCase()}`} />
        <table>
          <caption>{start ? localDate(start, step === 'hour' ? 'full' : 'day') : 'Whole period'}</caption>
          <tbody>
            {series.map(({ name, storyId, usd, amounts }, at) => (
              <tr key={name}>
                <th scope="row" title={name}>
                  <span class="swatch" style={{ background: COLOURS[at] }} />
                  {storyId ? <a href={storyLink(storyId)}>{name}</a> : name}
                </th>
                <td>{dollars(pointed === undefined ? usd : (amounts[pointed] ?? 0))}</td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
