# `salmonbook chapters` lists the parameters. Paths start from the folder that you run the command in.
format: 1
data: templates/brood_table.csv
residuals: independent
