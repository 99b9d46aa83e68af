import { render } from 'preact';
import { App } from './app.tsx';
import { goToLogin, isLoggedOut } from './state/api.ts';
import { followEvents } from './state/stream.ts';

void isLoggedOut().then((isOut) => isOut && goToLogin());
followEvents();
render(<App />, document.body);
