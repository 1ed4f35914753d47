<?xml version="1.0" encoding="UTF-8"?>
<!-- ../localhost.xml, but for a process that has large messages sent to it over UDP. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>sra_shared_memory</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="sra" is_default_profile="true">
    <rtps>
      <!-- A program that starts later may find this one only by its next announcement. -->
      <builtin>
        <discovery_config>
          <leaseAnnouncement><sec>0</sec><nanosec>500000000</nanosec></leaseAnnouncement>
        </discovery_config>
      </builtin>
      <userTransports>
        <transport_id>sra_shared_memory</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
  <!-- Only the readers. A participant that listens on UDP alone sends all it publishes twice. -->
  <data_reader profile_name="sra_input" is_default_profile="true">
    <unicastLocatorList>
      <locator><udpv4/></locator>
    </unicastLocatorList>
  </data_reader>
  <!-- This reader of ROS asks for a port of its own, and logs an error if it is given a locator. -->
  <data_reader profile_name="ros_discovery_info"/>
</profiles>
