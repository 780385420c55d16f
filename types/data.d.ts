// What the tab of data and fits adds to server.d.ts.

interface ApiRequest {
  /** The user's answers about a table's layout. */
  columns?: Settings;
}

/** One menu about a table's layout. */
interface Question {
  key: string;
  label: string;
  options: [value: string, text: string][];
  answer: string;
}

interface Extras {
  /** They come with the last stage. The bands are by variable, and have no axis yet. */
  fit: { estimates: Settings; bands: Record<string, Trace> };
  table: { questions: Question[]; settings?: Settings; problem?: string };
}
