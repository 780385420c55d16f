import { startRouter } from "./js/router.mjs";

startRouter();
