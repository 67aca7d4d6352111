"""The most that the service accepts, set well above real use. docs/reference/api.md lists these."""

BODY_BYTES = 64 * 2**20
TABLE_BYTES = 512 * 2**20  # for a `runs.csv` with curves; service/tables holds any other table to BODY_BYTES
ARCHIVE_BYTES = 1024 * 2**20
NESTING = 32
INPUTS = 5_000
OUTPUTS = 500
GROUPS = 1_000
BATCH = 10_000
PAGE_BYTES = 8 * 2**20
RUNS = 2_000_000
METADATA_BYTES = 64 * 2**10
FAILURE_CHARACTERS = 10_000
LABEL_CHARACTERS = 255
WAIT_SECONDS = 600
LEASE_SECONDS = 366 * 86_400
PENDING_ANALYSES = 20
LARGEST_ID = 2**31 - 1
