"""The controller that forecasts loads and keeps a safety margin."""
