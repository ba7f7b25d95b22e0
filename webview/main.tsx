import '@vscode/codicons/dist/codicon.css';
import { render } from 'preact';
import { App } from './App.js';
import './styles/base.css';
import './styles/controls.css';
import './styles/layout.css';
import './styles/messages.css';
import './styles/executions.css';
import './styles/timeline.css';
import './styles/inspector.css';
import './styles/graph.css';
import './styles/catalog.css';
import './styles/live.css';
import './styles/search.css';
import './styles/compare.css';
import './styles/replay.css';

render(<App />, document.getElementById('root')!);
