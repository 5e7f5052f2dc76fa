<?xml version="1.0" encoding="UTF-8"?>
<!-- The jars for Check.java. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>foulwatch</groupId>
  <artifactId>strimzi-check</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <dependencies>
    <dependency>
      <groupId>io.strimzi</groupId>
      <artifactId>api</artifactId>
      <version>0.50.0</version>
    </dependency>
  </dependencies>
</project>
