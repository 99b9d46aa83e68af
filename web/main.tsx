import { render } from 'preact';
import { App } from './app.tsx';
import { followEvents } from './state/stream.ts';

followEvents();
render(<App />, document.body);
