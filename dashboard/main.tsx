// The dashboard's entry. Everything that comes from the job is rendered as text, and never as markup.

import "uplot/dist/uPlot.min.css";
import "./styles/theme.css";
import "./styles/page.css";
import "./styles/graph.css";
import "./styles/panels.css";
import { render } from "preact";
import { App } from "./app.tsx";

render(<App />, document.body);
