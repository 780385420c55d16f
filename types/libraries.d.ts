// The parts of Plotly and Dash that the scripts use.
// Plotly's own declarations leave out the members with an underscore, which the canvas relies on.

interface PlotlyAxis {
  type: string;
  range: Interval;
  _offset: number;
  _length: number;
  _m: number;
  _b: number;
  p2c(pixel: number): number;
  c2p(value: number): number;
  r2c(end: number): number;
}

interface PlotlyGraph extends HTMLElement {
  /** Absent until the first drawing. */
  _fullLayout?: {
    width: number;
    height: number;
    xaxis?: PlotlyAxis;
    [name: `yaxis${string}`]: PlotlyAxis | undefined;
    scene?: { camera: object };
  };
  data: Trace[];
  on(name: "plotly_relayout", listener: (change: object) => void): void;
}

interface Plotly {
  react(graph: PlotlyGraph, traces: Trace[], layout: object, config: object): Promise<unknown>;
  purge(graph: PlotlyGraph): void;
  toImage(figure: { data: object[]; layout: object }, options: object): Promise<string>;
}

interface Window {
  Plotly: Plotly;
  dash_clientside: { set_props(id: string, props: object): void };
}

interface Navigator {
  /** Only in Chromium. */
  connection?: { saveData: boolean };
}

interface Uint8ArrayConstructor {
  /** Only in recent browsers. */
  fromBase64?(text: string): Uint8Array<ArrayBuffer>;
}
