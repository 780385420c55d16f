// What the editor adds to server.d.ts.

interface ApiRequest {
  base_path?: string;
  base_source?: string;
}

interface TypedReading {
  label: string;
  content: Tree;
  text: string;
}

interface Extras {
  edit:
    | { problem: string; text: string; readings: TypedReading[] }
    | { problem?: undefined; address: string; summary: string };
}
