"""The log and the board in other systems' formats: CSV, FHIR and Cursor on Target."""
