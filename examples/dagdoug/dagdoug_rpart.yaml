extends: dagdoug
title: GREG and a regression tree from R's rpart against Horvitz-Thompson
replicates: 2000
further_populations: {replicates: 50}
strategies:
  CART:
    method: tree.R:tree
    note: The tree's tuning is not stated, so rpart's default settings are a reconstruction.
assumptions:
  - The second argument of each normal distribution is its standard deviation. X5 has the codes 1, 2 and 3, as numbers.
  - The tree is rpart's, with its default node sizes and its default complexity parameter of 0.01.
