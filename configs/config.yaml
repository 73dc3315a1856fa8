defaults:
  - _self_
  - dataset: breastcancer
  - model: qgb
  - noise: gaussian
  - executor: local
  - experiment: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: none

output_dir: outputs/run
seeds: [42, 43, 44]  # Each seeds the split, the noise and the model.
draws: 1  # N: fit the model N times on each split, each time with another seed of its own.
prepare:
  test_size: 0.2
  folds: null  # K: stratified K-fold validation for each seed, in place of one split.
  group_copies: null  # Keep the copies of a row on one side of every split. null: in your own tables, not in ours.
  positive_class: null  # Of two classes, the one that a metric such as f1 is about. null: the last in sorted order.
  standardise: true  # Numeric columns only. `all` scales one-hot and TF-IDF columns too.
  impute: median
limits:
  seconds: 600  # For fit and predict together; the scoring gets as much again.
  memory_gb: 8
threads: 1  # For each cell, whatever the model.
stable_timing: false  # Run cells one at a time, and repeat short timings.
score_probabilities: true
metrics: []  # Further scores: scikit-learn's names for them, or dotted names of your functions.
max_test_rows: null  # Score on no more than these, a random sample. The tables then say so.
allow_missing_data: false

# Set by experiments.
grids: {}
study: main  # Keeps a study's cells apart from ordinary runs of the same setting.
stage: 0  # Lower stages run first.
probe: null
suites:
  real: [ionosphere, breastcancer, diabetes, german_credit, splice, spambase, mushrooms, 20newsgroups]
  million: [a1, a2]
  wider: [vehicle, segment, wine_quality, phoneme, dry_bean, letter, adult, skin]
  field: [abalone, anneal, blood_transfusion, breastcancer, car, credit_approval, diabetes, german_credit, ilpd,
          ionosphere, jm1, mfeat_fourier, ozone_8hr, page_blocks, phoneme, qsar_biodeg, segment, sick, soybean,
          spambase, vehicle, wall_robot, wilt, yeast]
  unseen: [dresses_sales, eucalyptus, first_order_theorem, hmeq, htru2, mammography, noaa_weather, nursery,
           oil_spill, orange_juice, pc1, pc4, raisin, seismic_bumps, student_dropout, telco_churn]
  paper_models: [qgb, gbknn, glvq, hnsw, knn, qsvc]
  controls: [lda, lda_centroid, lda_knn]
  ten_seeds: [42, 43, 44, 45, 46, 47, 48, 49, 50, 51]
  fresh_seeds: [100, 101, 102, 103, 104, 105, 106, 107, 108, 109, 110, 111, 112, 113, 114, 115, 116, 117, 118, 119]

hydra:
  output_subdir: null
  help:
    app_name: qgb-run
    template: |
      qgb-run: fit and score classifiers over three seeds, and write OUTPUT_DIR/runs.csv.

      Usage: qgb-run [-m] [KEY=VALUE ...]

      Examples:
        qgb-run dataset=ionosphere model=qgb noise.ratio=0.2 model.similarity_threshold=0.5
        qgb-run -m dataset=ionosphere,splice model=qgb,knn model.n_neighbors=3,5 output_dir=outputs/k
        qgb-report outputs/k
        qgb-run -m dataset=file dataset.path=my.csv dataset.target=species model=ensemble,knn,svm
        qgb-run experiment=accuracy dataset=diabetes
        qgb-run experiment=strong_noise executor=dask executor.address=tcp://127.0.0.1:8786
        qgb-run experiment=field model=mine --config-dir DIR output_dir=outputs/mine

      Options:
        -m                     sweep over comma-separated values
        --cfg job              print every setting instead of running
        --list [GROUP]         a line on each model, experiment, dataset or noise
        --version              print qgb's version
        --config-dir DIR       look in DIR first for datasets, models, experiments and their code
        output_dir=DIR         default outputs/run; finished cells in it are skipped
        seeds=[1,2,3]          default [42,43,44]
        draws=N                N fits on each split, each with another seed for the model
        prepare.folds=K        K-fold validation for each seed
        metrics=[NAME,...]     further scores, by scikit-learn's names
        limits.seconds=S       for each cell, as is limits.memory_gb=G
        executor.workers=N     cells run at once

      Choices, which --list explains:
      $APP_CONFIG_GROUPS
      experiment=robustness is the paper's Tables 6 and 7. `make robustness` runs our own
      study of stronger noise, which is experiment=strong_noise.

      Environment: QGB_DATA_DIR names the data folder; QGB_OFFLINE=1 forbids downloads.
