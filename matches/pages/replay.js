// A recorded match, in a page that needs no server. The address ends in the step.

import { pageData } from "./dom.js";
import { hooks, load, show } from "./match.js";

const stepInAddress = () => parseInt(location.hash.slice(1)) || 0;
hooks.shown = (step) => history.replaceState(null, "", `#${step}`);
window.onhashchange = () => show(stepInAddress());
load(pageData(), stepInAddress());
