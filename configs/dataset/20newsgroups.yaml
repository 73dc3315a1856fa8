# Posts from five newsgroups, as TF-IDF. Credit: Lang 1995; the by-date split is Rennie's.
name: 20newsgroups
_target_: experiments.data.newsgroups.Newsgroups
url: https://ndownloader.figshare.com/files/5975967
sha256: "8f1b2514ca22a5ade8fbb9cfa5727df95fa587f4c87b786e15c759fa66d95610"
mirrors: [http://qwone.com/~jason/20Newsgroups/20news-bydate.tar.gz]
posts_sha256: "4fba8426a95d6542f86438bb16b6207f7fbcf1a7b5aabb028e33a8fa0616a904"
# Inferred: of the fourteen sets of five groups that hold the paper's 4,532 posts, the one on which
# its rivals come nearest to their printed scores.
categories: [alt.atheism, comp.graphics, comp.windows.x, soc.religion.christian, talk.politics.misc]
remove: []
tfidf:
  max_features: 2000
  stop_words: null
