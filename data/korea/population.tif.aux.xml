<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MINIMUM">12</MDI>
      <MDI key="STATISTICS_MAXIMUM">183605</MDI>
      <MDI key="STATISTICS_MEAN">3171.6288318661</MDI>
      <MDI key="STATISTICS_STDDEV">9948.9974802607</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">48.31</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
