import { address, call } from "./api.js";

const spec = await call("GET", address("openapi.json"));
spec.servers = [{ url: address("").href.replace(/\/$/, "") }];
SwaggerUIBundle({ spec, dom_id: "#swagger", validatorUrl: null, deepLinking: true });
