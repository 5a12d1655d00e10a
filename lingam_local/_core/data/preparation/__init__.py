"""From the table as it came to the table that is fitted. ``stage`` has the steps in order."""
