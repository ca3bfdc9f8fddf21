format: 1
data: starter/templates/run_table.csv
residuals: ar1
