<?xml version="1.0" encoding="UTF-8"?>
<!-- Large messages come in over UDP, and there is no room for a larger shared-memory segment. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <participant profile_name="sra" is_default_profile="true">
    <rtps>
      <!-- A program that starts later may find this one only by its next announcement. -->
      <builtin>
        <discovery_config>
          <leaseAnnouncement><sec>0</sec><nanosec>500000000</nanosec></leaseAnnouncement>
        </discovery_config>
      </builtin>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
