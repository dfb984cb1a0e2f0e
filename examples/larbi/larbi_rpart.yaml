extends: larbi_trees
title: Response probabilities from the regression trees of R's rpart
replicates: 1000
batch_size: 125
further_populations: {replicates: 30}

weighting:
  note: The trees are rpart's. Its settings other than the leaves' size and cp are a reconstruction.
  adjustments:
    n10_cp0_x1: &rpart {method: "trees.R:tree"}
    n10_cp0_x1-x2: *rpart
    n10_cp0_x1-x3: *rpart
    n10_cp0_x1-x4: *rpart
    n10_cp0_x1-x5: *rpart
    n10_cp0_x1-x6: *rpart
    n10_cp0.001_x1: *rpart
    n10_cp0.001_x1-x2: *rpart
    n10_cp0.001_x1-x3: *rpart
    n10_cp0.001_x1-x4: *rpart
    n10_cp0.001_x1-x5: *rpart
    n10_cp0.001_x1-x6: *rpart
    n10_cp0.01_x1: *rpart
    n10_cp0.01_x1-x2: *rpart
    n10_cp0.01_x1-x3: *rpart
    n10_cp0.01_x1-x4: *rpart
    n10_cp0.01_x1-x5: *rpart
    n10_cp0.01_x1-x6: *rpart
    n25_cp0_x1: *rpart
    n25_cp0_x1-x2: *rpart
    n25_cp0_x1-x3: *rpart
    n25_cp0_x1-x4: *rpart
    n25_cp0_x1-x5: *rpart
    n25_cp0_x1-x6: *rpart
    n25_cp0.001_x1: *rpart
    n25_cp0.001_x1-x2: *rpart
    n25_cp0.001_x1-x3: *rpart
    n25_cp0.001_x1-x4: *rpart
    n25_cp0.001_x1-x5: *rpart
    n25_cp0.001_x1-x6: *rpart
    n25_cp0.01_x1: *rpart
    n25_cp0.01_x1-x2: *rpart
    n25_cp0.01_x1-x3: *rpart
    n25_cp0.01_x1-x4: *rpart
    n25_cp0.01_x1-x5: *rpart
    n25_cp0.01_x1-x6: *rpart

assumptions:
  - The population is drawn as for Table 1.
  - A node may split if it has three times the least size of a leaf, which is rpart's default.
