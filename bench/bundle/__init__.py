"""The measurement that `npm run bench -- bundle` packs."""
