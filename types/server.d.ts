// What the server sends and accepts. Only the type check reads this folder.

type Interval = [low: number, high: number];
type Numbers = number[] | Float32Array | Float64Array;
/** Settings by key, as a link writes them. */
type Settings = Record<string, string>;
/** Null restores a default. */
type Changes = Record<string, string | null>;
type Attributes = Record<string, string | number | boolean | null | undefined>;

/** Dash's JSON for html components. */
type Tree = string | number | null | undefined | Tree[] | Component;

interface Component {
  namespace: string;
  type: string;
  props: Attributes & { children?: Tree; className?: string };
}

// Figures have more of Plotly's keys than these, which are the ones that the scripts touch.

interface Stroke {
  color: string;
  width: number;
  dash?: string;
}

interface Marker {
  symbol: string;
  size: number | number[];
  color: string;
  line: Stroke;
}

interface BaseTrace {
  uid: string;
  name?: string;
  x: Numbers;
  y: Numbers;
  yaxis?: string;
  line?: Stroke;
  marker?: Marker;
  opacity?: number;
  showlegend?: boolean;
  cliponaxis?: boolean;
  hoverinfo?: string;
  hovertext?: string[];
  meta?: { names: string[]; classes: [fill: string, name: string, ...stripes: string[]][] };
  /** For the marks of equilibria, the values of `phase.selected`. */
  customdata?: string[];
}

interface BaseScatter extends BaseTrace {
  type: "scatter" | "scatter3d";
  z?: Numbers;
}

interface LineTrace extends BaseScatter {
  mode: "lines";
  line: Stroke;
  fillcolor?: string;
}

interface MarkerTrace extends BaseScatter {
  mode: "markers";
  marker: Marker;
}

interface TextTrace extends BaseScatter {
  mode: "text";
  text: string[];
  textposition: string | string[];
  textfont: { color: string; size?: number; weight?: number };
}

interface GridTrace extends BaseTrace {
  type: "heatmap" | "contour";
  mode?: undefined;
  z: Numbers[];
}

type ScatterTrace = LineTrace | MarkerTrace | TextTrace;
type Trace = ScatterTrace | GridTrace;

interface Axis {
  type?: "linear" | "log";
  /** On a log axis, the logarithms of its ends. */
  range: Interval;
  title?: { text: string };
}

/** A figure in 3D has a scene in place of the axes. */
interface Layout {
  xaxis?: Axis;
  yaxis?: Axis;
  scene?: { xaxis: Axis; yaxis: Axis; zaxis: Axis };
  margin?: { l?: number; r?: number; t?: number; b?: number };
}

interface Figure {
  data: Trace[];
  layout: Layout;
  summary: string;
  heading?: string;
  /** Those on its axes. */
  parameters?: string[];
}

/** Hides its panel. */
interface NoFigure {
  data?: undefined;
  layout?: undefined;
}

/** The framing of the last full picture. */
interface Hold {
  window?: [Interval, Interval] | null;
  strips?: string[][] | null;
}

interface ApiRequest {
  path: string;
  query?: string;
  dragging?: boolean;
  hold?: Hold;
  stage?: number;
  /** For frames ahead of the hand: what each adds to the query. */
  endings?: string[];
  text?: string;
  name?: string;
  file?: string;
}

interface Answer<Extra> {
  error?: undefined;
  plots: Record<string, Figure | NoFigure>;
  layers: Record<string, Trace[]>;
  slots: Record<string, Tree>;
  /** What the next stage will add, if there is one. */
  pending: string;
  extra: Extra;
  serverMs: number;
  /** Its size as it was sent. */
  bytes: number;
}

type Refusal = { error: string; serverMs?: number; bytes?: number } & {
  [Key in "plots" | "layers" | "slots" | "pending" | "extra"]?: undefined;
};

type SlowLaneName =
  | "outlook"
  | "diagram"
  | "chart"
  | "lesson"
  | "working"
  | "basins"
  | "map"
  | "sensitivity"
  | "claims"
  | "tipping"
  | "ramp"
  | "noise"
  | "risk";

/** Only the lesson's lane fills it. */
interface SlowExtra {
  solved?: boolean;
}

/** The `extra` of each route's answer. */
interface Extras extends Record<SlowLaneName, SlowExtra> {
  settings: { shown: Settings; changed: Settings; problems: Record<string, string> };
  frame: {
    shown: Settings;
    trouble: string;
    hold: Hold;
    through: Numbers | null;
    /** For each lane that is wanted, a digest of its inputs. */
    lanes: Partial<Record<SlowLaneName, string>>;
  };
  /** Null for one that the server has no time for now. */
  ahead: { frames: (Reply<"frame"> | null)[]; sizes: number[]; busy: boolean };
  cover: { data: Trace[]; window: [Interval, Interval] };
  share: {
    link: string;
    code: string;
    local: boolean;
    networks: [address: string, adapter: string][];
  };
  export: { text: string };
  open: { address: string };
}

type Reply<Route extends keyof Extras> = Answer<Extras[Route]> | Refusal;

/** The `data-spec` of a paper's page. */
interface PageSpec {
  path: string;
  source: string;
  title: string;
  text: string;
  variables: string[];
  labels: Record<string, string>;
  maxKept: number;
  /** The title of the model. */
  variant: string;
  citation: string;
  steps: StepSpec[];
  help: { reading: Record<string, string>; terms: { pattern: string; meaning: string }[] };
  slots: Record<string, Tree>;
}

interface StepSpec {
  address: string;
  plot: string;
  sliders: string[];
  veil: string[];
  unveiled: Interval | null;
}

/** The `data-spec` of a slider. Null stands for an infinity. */
interface SliderSpec {
  symbol: string;
  label: string;
  default: number | null;
  whenOn: number;
  range: Interval;
  limits: [least: number | null, most: number | null];
  log: boolean;
  /** The label of the box that switches it off, if it has one. */
  off: string | null;
}
