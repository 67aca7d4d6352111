// The list of studies.

import { address } from "./api.js";
import { keep, refresh } from "./live.js";
import "./upload.js";

const showAddress = () => document.getElementById("own-address")?.replaceChildren(address("").href.replace(/\/$/, ""));

document.addEventListener("refreshed", showAddress);
showAddress();
keep(refresh);
