#!/bin/sh -e
# The whole loop with curl and jq, for y = a + 2 b. Start `gsa serve` first.
studies=${GSA_URL:-http://127.0.0.1:8000}/v1/studies
post() { curl -sS --fail-with-body -H 'Content-Type: application/json' -d "$2" "$studies$1"; }

post "" '{"name": "curl", "budget": 20,
          "inputs": [{"name": "a", "lower": 0, "upper": 1}, {"name": "b", "lower": 0, "upper": 1}]}' >/dev/null
while run=$(post /curl/suggestions '{}' | jq -ce '.runs[0]'); do
    y=$(echo "$run" | jq '.inputs.a + 2 * .inputs.b')  # your simulator goes here
    post /curl/results "$(echo "$run" | jq "{results: [{id, outputs: {y: $y}}]}")" >/dev/null
done
curl -sS --fail-with-body "$studies/curl/indices?wait=60" | jq .outputs.y.total
