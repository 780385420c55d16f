// What the editor adds to server.d.ts.

interface ApiRequest {
  base_path?: string;
  base_source?: string;
}

interface Extras {
  edit: { problem: string } | { problem?: undefined; address: string; sliders: string };
}
