"""The experiments of Dong and Sebag (2022), through this package."""
