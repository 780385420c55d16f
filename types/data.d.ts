// What the tab of data and fits adds to server.d.ts.

interface ApiRequest {
  columns?: Record<string, number> | null;
}

interface Extras {
  /** The estimates come with the last stage. */
  fit: { estimates: Settings };
  table: {
    headers: string[];
    columns: Record<string, number>;
    settings?: Settings;
    problem?: string;
  };
}
